"""During a deploy, functions of the first release read the models that this one stores."""

import json

from tests.support.callers import created

# Theirs refuse any other.
PRICES = {f"{kind}_usd_per_mtok" for kind in ("input", "output", "cache_read", "cache_write")}
CONFIG = {"provider_id", "provider_model_id", "priority", "is_enabled", "long_context"}


def test_a_stored_provider_config_has_only_the_fields_that_they_know(stack, tenant, provider):
    plain = {"input_usd_per_mtok": 3, "output_usd_per_mtok": 15}
    later = {
        "usd_per_search": 0,
        "service_tiers": {"flex": 0.5},
        "long_context": plain | {"above_input_tokens": 1000, "cache_write_1h_usd_per_mtok": 12},
        "price_changes": [plain | {"starts_on": "2099-01-01"}],
    }
    model = provider.serve(tenant, prices=later)
    path = f"/v1/admin/models/{model.id}"

    created(stack.admin.patch(path, json={"name": "Edited"}))

    (item,) = [it for it in stack.table_items("shared#models") if model.slug in str(it.get("doc"))]
    (stored,) = json.loads(item["doc"]["S"])["provider_configs"]
    assert stored.keys() == PRICES | CONFIG
    assert stored["long_context"].keys() == PRICES | {"above_input_tokens"}
    (shown,) = created(stack.admin.get(path))["provider_configs"]
    assert (shown["usd_per_search"], shown["service_tiers"]) == (0, {"flex": 0.5})
    assert shown["long_context"]["cache_write_1h_usd_per_mtok"] == 12
    assert shown["price_changes"][0]["starts_on"] == "2099-01-01"
    created(tenant.chat(model))
