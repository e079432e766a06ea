"""A request's JSON, read only up to a limit."""

import json
from typing import Any

from fastapi import HTTPException, Request


async def json_body(request: Request, most_bytes: int, example: str) -> Any:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > most_bytes:
            raise HTTPException(413, f"too long; send at most {most_bytes} bytes")
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise HTTPException(422, f"not JSON; send something like {example}") from None
