"""Options for code that runs once, where optimising would only slow the build."""

COLD = ["-O0"]
