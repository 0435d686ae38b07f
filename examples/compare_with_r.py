"""
Compare with R
==============

Check a fit against every R package that is installed.
"""

import r_bridge
from npmle import IntervalCensoredNPMLE, datasets

model = IntervalCensoredNPMLE().fit(datasets.load_cosmesis().data)
# With nothing installed, the default package gives an error that says what to install.
for package in r_bridge.available_packages() or [None]:
    print(r_bridge.compare(model, package), end="\n\n")
