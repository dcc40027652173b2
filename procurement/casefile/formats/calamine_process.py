"""Read a workbook's values in a process of its own, with a limit on its memory.

The library holds each sheet as a whole rectangle, and ends its process when memory runs out. So a small file with one
far cell must not be read inside the portal. This file runs as a script, and imports nothing of Wardplan's.
"""

import io
import pickle
import resource
import subprocess
import sys
from contextlib import suppress
from typing import Any

LEAST_BYTES = 120 * 2**20
BYTES_PER_FILE_BYTE = 200
REFUSED = 2

Place = tuple[int, int]
# A sheet's name, whether it is hidden, its filled rows by position, and the corners of its merged cells.
SheetValues = tuple[str, bool, dict[int, list[Any]], list[tuple[Place, Place]]]


def sheet_values(data: bytes, file_size: int) -> list[SheetValues]:
    """Raises `ValueError` with the cause. The memory that may be used grows with `file_size`."""
    limit = LEAST_BYTES + BYTES_PER_FILE_BYTE * file_size
    command = [sys.executable, "-P", __file__, str(limit)]
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    if done.returncode == REFUSED:
        raise ValueError(done.stdout.decode(errors="replace"))
    if done.returncode:
        raise ValueError(
            f"it is damaged, or needs over {limit // 2**20:,} MB, as a cell far from the others can. "
            "Copy its tables into a new workbook, or save them as CSV"
        )
    sheets: list[SheetValues] = pickle.loads(done.stdout)
    return sheets


def _read(workbook: Any, name: str) -> tuple[dict[int, list[Any]], list[tuple[Place, Place]]]:
    sheet = workbook.get_sheet_by_name(name)
    top, left = sheet.start or (0, 0)
    rows = {}
    for position, cells in enumerate(sheet.to_python(skip_empty_area=True), top):
        if cells.count("") < len(cells):
            while cells[-1] == "":
                cells.pop()
            rows[position] = [""] * left + cells
    return rows, list(sheet.merged_cell_ranges or ())


def _main() -> int:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    limit = int(sys.argv[1])
    # macOS takes no limit on memory.
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
    sheets: list[SheetValues] = []
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        for about in workbook.sheets_metadata:
            if about.visible != SheetVisibleEnum.Visible:
                sheets.append((about.name, True, {}, []))
            elif about.typ == SheetTypeEnum.WorkSheet:
                sheets.append((about.name, False, *_read(workbook, about.name)))
    except CalamineError as error:
        sys.stdout.buffer.write(str(error).encode())
        return REFUSED
    pickle.dump(sheets, sys.stdout.buffer)
    return 0


if __name__ == "__main__":
    sys.exit(_main())
