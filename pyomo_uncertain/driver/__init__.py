"""Running a solve: the choice of method, the paper's enumeration, the Result and the plug-in."""
