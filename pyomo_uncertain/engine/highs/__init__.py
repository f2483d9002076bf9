"""The one door to HiGHS. Its names, types and options stay in this folder."""
