"""Prints the first error in each YAML file, or null, by the schema that is named first."""

import json
import sys
from pathlib import Path

import jsonschema_rs
import yaml

schema, *files = (Path(name).read_text(encoding="utf-8") for name in sys.argv[1:])
jsonschema_rs.meta.validate(json.loads(schema))
validator = jsonschema_rs.validator_for(json.loads(schema))
# By way of JSON, so that every key is text.
documents = (json.loads(json.dumps(yaml.safe_load(text))) for text in files)
print(json.dumps([next((error.message for error in validator.iter_errors(each)), None) for each in documents]))
