from pathlib import Path

import pytest

_PROCESSOR = Path("/proc/cpuinfo")


@pytest.fixture(autouse=True)
def arithmetic_of_the_recording(monkeypatch):
    """The recorded answers are compared bit for bit, and contributions are summed when they are read.

    OpenBLAS's AVX-512 kernels add in another order than the AVX2 ones, with which the answers were recorded.
    """
    if _PROCESSOR.exists() and {"avx2", "fma"} <= set(_PROCESSOR.read_text().split()):
        monkeypatch.setenv("OPENBLAS_CORETYPE", "Haswell")
