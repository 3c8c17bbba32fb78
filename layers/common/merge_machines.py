"""For the Makefile: add the x86_64 build of the packages to the aarch64 one.

With one layer for both, the architecture is only a parameter, and changing it needs no pause:
Lambda gives a function its new layer and its new architecture in two steps.
"""

import shutil
import sys
from pathlib import Path

arm, x86 = map(Path, sys.argv[1:])

# Python tries the name with its own machine first. The portable names would collide.
for folder, machine in ((arm, "aarch64"), (x86, "x86_64")):
    for library in list(folder.rglob("*.abi3.so")):
        suffix = f".cpython-313-{machine}-linux-gnu.so"
        library.rename(library.with_name(library.name.replace(".abi3.so", suffix)))

for source in x86.rglob("*"):
    relative = source.relative_to(x86)
    target = arm / relative
    if source.is_dir() or relative.parts[0].endswith(".dist-info") or relative.parts[0] == "bin":
        continue
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, target)
    elif target.read_bytes() != source.read_bytes():
        sys.exit(f"{relative} differs between the two machines, so one layer cannot hold both.")
