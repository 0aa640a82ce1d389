"""Names in other scripts are shown in ASCII; the record keeps the original."""

_FOREIGN = (
    "àáâãäåąçćčďèéêëęěìíîïıłñńňòóôõöøőřśšşßťùúûüůűýźżžğ"
    "ÀÁÂÃÄÅĄÇĆČĎÈÉÊËĘĚÌÍÎÏİŁÑŃŇÒÓÔÕÖØŐŘŚŠŞẞŤÙÚÛÜŮŰÝŹŻŽĞ"
    "αάβγδεέζηήθιίκλμνξοόπρσςτυύφχψωώабвгдеёжзийіклмнопрстуфхцчшщыэюя"
    "ΑΆΒΓΔΕΈΖΗΉΘΙΊΚΛΜΝΞΟΌΠΡΣΣΤΥΎΦΧΨΩΏАБВГДЕЁЖЗИЙІКЛМНОПРСТУФХЦЧШЩЫЭЮЯ"
)
_LATIN = "aaaaaaacccdeeeeeeiiiiilnnnooooooorsssstuuuuuuyzzzg"
_OTHER = "aavgdeeziitiiklmnxooprsstyyfhpooabvgdeezziiiklmnoprstufhccssyeua"
_NEAREST = _LATIN + _LATIN.upper() + _OTHER + _OTHER.upper()


def nearest_ascii(character: str) -> str:
    return character if " " <= character <= "~" else (_NEAREST + "?")[_FOREIGN.find(character)]
