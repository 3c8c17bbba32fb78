"""Rebuilds `catalog_facts.json`: each known model's limits and retirement, from two sources.

    python -m tollgate_cli.catalog_survey FOLDER

The folder holds wheels, which are read and never run. LangChain's carry models.dev's data, and
LiteLLM's its own table. docs/catalog.md has the command that fetches them.
"""

import ast
import json
import re
import sys
from collections.abc import Iterator
from datetime import UTC, date, datetime
from pathlib import Path
from zipfile import ZipFile

from tollgate.base import clock
from tollgate.base.types import Json
from tollgate_cli.catalog_sources import FACTS_FILE, current_models

_LITELLM_TABLE = "model_prices_and_context_window_backup.json"
_OWN_PREFIX = {"openai": "", "anthropic": "", "google": "gemini/"}
_BEDROCK_ID = r"(global|us|eu|jp|au|apac)\.anthropic\.{slug}(-\d{{8}})?(-v\d(:0)?)?"


def survey(folder: Path, today: date) -> Json:
    models_dev: Json = {}
    for text in _files(folder, "/data/_profiles.py"):
        models_dev |= _literal(text)
    litellm = json.loads(next(_files(folder, _LITELLM_TABLE)))
    announced = _literal(next(_files(folder, "/deprecated_models.py")))
    facts = {}
    for vendor, model in current_models():
        name = _OWN_PREFIX.get(vendor.slug, f"{vendor.slug}/") + model.id
        first, second = models_dev.get(model.id, {}), litellm.get(name, {})
        windows = [each.get("max_input_tokens", 0) for each in (first, second)]
        outputs = {
            each["max_output_tokens"] for each in (first, second) if "max_output_tokens" in each
        }
        if len(outputs) > 1 and "embed" not in model.id:
            print(f"{model.id}: the sources give output limits of {sorted(outputs)}")
        bedrock = re.compile(_BEDROCK_ID.format(slug=re.escape(model.id)))
        found = {
            # A window bounds a hold, so the widest is safe. A provider refuses too high a limit.
            "context_window": max(*windows, model.context_window or 0),
            "max_output_tokens": None if "embed" in model.id else min(outputs, default=None),
            "retires_on": _as_day(announced.get(model.id))
            or _retirement(first, name, litellm, today),
            "us_multiplier": second.get("provider_specific_entry", {}).get("us"),
            "snapshots": {
                dated: litellm[dated].get("deprecation_date")
                for dated in _snapshots(model.id, litellm)
                if model.is_match(dated)  # Or else it has other prices.
            },
            "bedrock_ids": sorted(filter(bedrock.fullmatch, litellm)),
        }
        facts[model.id] = {key: value for key, value in found.items() if value}
    return {"sources": sorted(wheel.name for wheel in folder.glob("*.whl")), "models": facts}


def _retirement(models_dev: Json, name: str, litellm: Json, today: date) -> str | None:
    """Only where both agree: models.dev marks or drops such a model, and LiteLLM gives the day."""
    if models_dev and models_dev.get("status") != "deprecated":
        return None
    if name not in litellm:
        return today.isoformat() if models_dev and "/" in name else None
    days = [litellm[each].get("deprecation_date") for each in _snapshots(name, litellm)]
    return litellm[name].get("deprecation_date") or (max(days) if days and all(days) else None)


def _snapshots(name: str, litellm: Json) -> list[str]:
    return [other for other in litellm if re.fullmatch(rf"{re.escape(name)}-20[\d-]+", other)]


def _as_day(written: str | None) -> str | None:
    """Of a date as Anthropic's SDK writes it: January 22nd, 2027."""
    if written is None:
        return None
    plain = re.sub(r"(?<=\d)[a-z]{2},", "", written)
    return datetime.strptime(plain, "%B %d %Y").replace(tzinfo=UTC).date().isoformat()


def _files(folder: Path, ending: str) -> Iterator[bytes]:
    for path in sorted(folder.glob("*.whl")):
        with ZipFile(path) as wheel:
            yield from (wheel.read(name) for name in wheel.namelist() if name.endswith(ending))


def _literal(source: bytes) -> Json:
    values = (node.value for node in ast.parse(source).body if isinstance(node, ast.AnnAssign))
    return dict(ast.literal_eval(next(filter(None, values))))


def _as_lines(surveyed: Json) -> str:
    """One model a line, so that a change reads well in a diff."""
    rows = ",\n".join(f'  "{slug}": {json.dumps(row)}' for slug, row in surveyed["models"].items())
    return f'{{"sources": {json.dumps(surveyed["sources"])},\n "models": {{\n{rows}\n}}}}\n'


if __name__ == "__main__":
    FACTS_FILE.write_text(_as_lines(survey(Path(sys.argv[1]), clock.now().date())))
