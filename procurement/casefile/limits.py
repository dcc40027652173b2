"""How large a case may be. Each limit is checked before the work that it guards."""

from procurement.casefile.errors import CaseError

MAX_BYTES = 100 * 2**20
MAX_UNPACKED_BYTES = 400 * 2**20
MAX_ROWS = 2_000_000
# Of a sheet: its filled rows times its filled columns.
MAX_CELLS = 30_000_000
MAX_FILES = 200
# A spreadsheet packs a workbook to about a tenth. A file that is packed far tighter was made to fill the memory.
MAX_PACKING = 150
# Each product, and each supplier's offer for it, counted once for every period.
MAX_OFFER_PERIODS = 10_000_000


def check_bytes(label: str, size: int, *, unpacked: bool = False) -> None:
    limit, verb = (MAX_UNPACKED_BYTES, "unpacks to") if unpacked else (MAX_BYTES, "holds")
    if size > limit:
        raise CaseError([f"{label}: it {verb} {-(-size // 2**20):,} MB, and the limit is {limit // 2**20} MB."])


def check_workbook(label: str, size: int, unpacked_size: int) -> None:
    check_bytes(label, unpacked_size, unpacked=True)
    check_count(label, unpacked_size // size, "times as many bytes once it is unpacked", MAX_PACKING)


def check_count(label: str, count: int, things: str, limit: int) -> None:
    if count > limit:
        raise CaseError([f"{label}: it has {count:,} {things}, and the limit is {limit:,}."])


def check_offer_periods(count: int) -> None:
    check_count("the case", count, "products and offers when each is counted for every period", MAX_OFFER_PERIODS)
