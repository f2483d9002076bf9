"""Side-by-side measurements. Run `python -m benchmarks NETLIB_FOLDER`."""
