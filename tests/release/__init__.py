from pathlib import Path

# A folder for each release, named for its commit: 0.1.0 and 0.2.0.
RELEASES = [Path(__file__).parent / commit for commit in ("d1b6aca", "79bf982")]
