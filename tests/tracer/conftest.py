import pytest

from tests.tracer.scenes import helsinki, made_town


@pytest.fixture(params=[made_town, helsinki], ids=["made", "helsinki"])
def town(request):
    return request.param()
