"""Reads the archive argv[1]: contents go to standard output, and names to the file argv[2], one a line."""

import shutil
import sys
import zipfile

with zipfile.ZipFile(sys.argv[1]) as archive, open(sys.argv[2], "w", encoding="utf-8") as names:
    for entry in archive.infolist():
        names.write(entry.filename + "\n")
        with archive.open(entry) as contents:
            shutil.copyfileobj(contents, sys.stdout.buffer)
