"""An independent check of a trajectory's physics. It shares no constraint code with the optimisers."""

from offline.audit.report import Audit, Check
from offline.audit.run import audit

__all__ = ["Audit", "Check", "audit"]
