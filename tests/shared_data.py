"""The optional folder of public data beside the checkout."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"

needs_shared = pytest.mark.skipif(
    not (SHARED / "jobs").is_dir(), reason="the folder of public data is not beside the checkout"
)
