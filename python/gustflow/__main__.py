"""`python -m gustflow`, for an environment whose commands are not on the PATH."""

import subprocess
import sys

from ._command import binary

if __name__ == "__main__":
    sys.exit(subprocess.call([binary(), *sys.argv[1:]]))
