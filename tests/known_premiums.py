from pathlib import Path

import yaml

KNOWN = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))
for case in KNOWN.values():
    # YAML 1.1 takes 1e-05 for text.
    case["premium"], case["sf"] = ([float(value) for value in case[key]] for key in ("premium", "sf"))
