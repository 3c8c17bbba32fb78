"""template.yaml as CloudFormation sees it, after SAM's own transform."""

import contextlib
import hashlib
import json
import logging
import os
import tempfile
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

from click import ClickException

from tollgate.base.types import Json
from tollgate_cli.local.account import REGION


def transformed_template(path: Path, parameters: Mapping[str, str]) -> Json:
    """The transform takes seconds, so its result is kept while its inputs stay the same."""
    source = path.read_text()
    inputs = json.dumps([source, dict(parameters), version("aws-sam-translator")], sort_keys=True)
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tollgate"
    cached = folder / f"template-{hashlib.sha256(inputs.encode()).hexdigest()[:32]}.json"
    with contextlib.suppress(OSError, ValueError):
        return dict(json.loads(cached.read_text()))
    text = json.dumps(_transform(source, parameters), default=str)
    with contextlib.suppress(OSError):  # A read-only home only makes the next start slower.
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=folder, delete=False) as draft:
            draft.write(text)
        Path(draft.name).replace(cached)
    return dict(json.loads(text))


def _transform(source: str, parameters: Mapping[str, str]) -> Json:
    import boto3
    from samtranslator.model.exceptions import InvalidDocumentException
    from samtranslator.parser.parser import Parser
    from samtranslator.translator.translator import Translator
    from samtranslator.yaml_helper import yaml_parse

    logging.getLogger("samtranslator").setLevel(logging.ERROR)  # It warns of its own toggles.
    # Through JSON, so that a YAML alias becomes a copy, as it does in `sam build`.
    template = json.loads(json.dumps(yaml_parse(source), default=str))
    unknown = set(parameters) - set(template.get("Parameters", {}))
    if unknown:
        raise ClickException(f"template.yaml has no parameter {', '.join(sorted(unknown))}.")
    # The transform insists on code that `sam package` has uploaded.
    sections = [resource.get("Properties", {}) for resource in template["Resources"].values()]
    for properties in (*sections, *template.get("Globals", {}).values()):
        for name in {"CodeUri", "ContentUri"} & set(properties):
            properties[name] = "s3://local/code.zip"
    translator = Translator(None, Parser(), boto_session=boto3.Session(region_name=REGION))
    try:
        return dict(translator.translate(template, dict(parameters)))
    except InvalidDocumentException as error:
        causes = " ".join(cause.message for cause in error.causes)
        raise ClickException(f"template.yaml is not valid: {causes}") from error
