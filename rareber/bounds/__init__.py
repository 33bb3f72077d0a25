"""Finite-length bounds: how good the best code of a size is at least, and at most."""

from rareber.bounds.base import Bound
from rareber.spec import Registry

BOUNDS: Registry[Bound] = Registry(
    "bound",
    {
        "rcu": "rareber.bounds.rcu:Rcu",
        "gallager": "rareber.bounds.exponents:Gallager",
        "metaconverse": "rareber.bounds.metaconverse:MetaConverse",
        "sp59": "rareber.bounds.cones:SpherePacking",
        "isp": "rareber.bounds.isp:ImprovedSpherePacking",
        "normal": "rareber.bounds.exponents:Normal",
        "capacity": "rareber.bounds.exponents:Capacity",
    },
)
