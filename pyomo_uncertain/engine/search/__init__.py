"""What every search shares: its status, incumbent, termination and limits."""
