"""Telling a note under a table by its wording."""

import re

_LABELS = (
    r"(data )?sources?|(foot)?notes?( ?\d+)?|n\.?b\.?|remarks?|comments?|legend|key|units?|ref\.?|"
    r"references?|disclaimer|author|contact|date|version|rev\.?|revision|status|"
    r"(last )?(prepared|compiled|checked|approved|updated|revised|printed|exported|generated)|"
    r"quellen?|hinweise?|anmerkung(en)?|stand|remarques?|fuentes?|notas?|fonte|bron|kilde|källa|"
    r"注|注释|注記|备注|備考|说明|(数据|资料)?来源|出典|비고|출처"
)
_LABELLED = re.compile(rf"[\W_]*({_LABELS})\s*[:\uff1a]", re.IGNORECASE)
_OPENING = re.compile(
    rf"[\W_]+$|[*†‡※©¹²³]|(#|//|\(\w\)|\[\w\]|\w\)) |({_LABELS})($|\s+[-\u2013\u2014] )|"
    r"(last )?(prepared|compiled|checked|approved|updated|revised|printed|exported|generated) |"
    r"page \d+( of \d+)?$|end of (the )?(report|list|table|register|data)|as (of|at) |copyright ",
    re.IGNORECASE,
)


def is_note(text: str, is_alone: bool) -> bool:
    """`is_alone` says that its row holds nothing else. Otherwise only 'Source:' or such counts."""
    return bool(_LABELLED.match(text) or (is_alone and _OPENING.match(text)))
