import json
from typing import Any

from rest_framework.exceptions import ParseError
from rest_framework.parsers import JSONParser


class StrictJsonParser(JSONParser):
    def parse(self, *args: Any, **kwargs: Any) -> Any:
        try:
            data = super().parse(*args, **kwargs)
            # JSON can spell half of a surrogate pair, which is no text and could not be stored or sent back.
            json.dumps(data, ensure_ascii=False).encode()
        except (RecursionError, UnicodeError) as error:
            raise ParseError("The body is nested too deeply, or holds characters that are not text.") from error
        return data
