"""A build step: turns openapi.yaml into a C++ string of JSON."""

import json
import sys
from pathlib import Path

import yaml  # type: ignore

source, version, target = sys.argv[1:]
document = yaml.safe_load(Path(source).read_text(encoding="utf-8"))
document["info"]["version"] = version
Path(target).write_text(f'R"json({json.dumps(document, separators=(",", ":"))}\n)json"\n')
