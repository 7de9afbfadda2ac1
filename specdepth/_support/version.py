"""The release number, in the one place where the build and the package read it."""

VERSION = "0.1.0"
