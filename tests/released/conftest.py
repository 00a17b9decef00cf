from tests.host.conftest import rmode

__all__ = ["rmode"]
