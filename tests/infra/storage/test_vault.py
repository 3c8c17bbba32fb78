import pytest

from tollgate.base.ids import new_id
from tollgate.infra.storage.store import Store
from tollgate.infra.vault import BrokenSeal, seal, unseal


@pytest.mark.parametrize(
    "_", [pytest.param(name, marks=pytest.mark.backend(name)) for name in ("moto", "ministack")]
)
def test_a_secret_opens_only_in_its_own_record_and_platform(stack, _):
    store = Store(new_id())
    sealed, again = seal(store, "record", "s3cret"), seal(store, "record", "s3cret")
    assert unseal(store, "record", sealed) == "s3cret"
    assert sealed.data_key != again.data_key
    spliced = sealed.model_copy(update={"ciphertext": again.ciphertext})
    for where, record, what in [
        (store, "other", sealed),
        (Store(new_id()), "record", sealed),
        (store, "record", spliced),
    ]:
        with pytest.raises(BrokenSeal):
            unseal(where, record, what)
