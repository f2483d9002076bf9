"""The only interface to HiGHS. Its names, types and options stay in this folder."""
