import os

import pytest
from hypothesis import settings

os.environ["OPENBLAS_NUM_THREADS"] = "1"
for name in [name for name in os.environ if name.startswith("RATECLI_")]:
    del os.environ[name]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=300, database=None)
settings.load_profile("seeded")


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """The current folder, holding what `ratecli init` writes."""
    from ratecli.api.samples import write_samples

    write_samples(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path
