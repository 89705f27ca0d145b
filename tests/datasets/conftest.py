from tests.data.conftest import quiet_notices  # noqa: F401
