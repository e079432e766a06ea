"""The settings' `[openadr]`. `docs/openadr.md` describes each key."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from protocol.messages import MAX_POWER_W
from thermobid.feeds.keys import FeedKeys, Seconds, Url, is_local
from thermobid.units import DAY_S

_Name = Annotated[str, Field(min_length=1, max_length=128)]
_Kilowatts = Annotated[float, Field(ge=0, le=MAX_POWER_W / 1000)]
_ONLY_IN_3 = {"client_id", "secret_file", "token_url", "scope", "programs"}


class OpenAdrKeys(FeedKeys):
    url: Url
    version: Literal["3.1", "3.0.1", "2.0b"]
    ven_name: _Name
    shed_limits_kw: tuple[_Kilowatts, _Kilowatts, _Kilowatts] | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    client_id: str | None = None
    secret_file: Path | None = None
    token_url: Url | None = None
    scope: str | None = None
    programs: tuple[_Name, ...] = ()
    targets: tuple[_Name, ...] = ()

    every_s: Seconds = 30
    expires_after_s: Seconds = DAY_S

    @property
    def identity(self) -> tuple[Path, Path] | None:
        return (self.cert_file, self.key_file) if self.cert_file and self.key_file else None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for url in filter(None, (self.url, self.token_url)):
            if not url.lower().startswith("https:") and not is_local(url):
                raise ValueError("without TLS anyone on the way could set limits; use https")
        if self.version == "2.0b" and (foreign := self.model_fields_set & _ONLY_IN_3):
            raise ValueError(f"version 2.0b has no use for {min(foreign)}; remove it")
        for pair in ("client_id", "secret_file"), ("cert_file", "key_file"):
            if sum(getattr(self, key) is not None for key in pair) == 1:
                raise ValueError("give both {} and {}, or neither".format(*pair))
        if (limits := self.shed_limits_kw) and list(limits) != sorted(limits, reverse=True):
            raise ValueError("shed_limits_kw is for levels 1, 2 and 3; put the highest first")
        return self
