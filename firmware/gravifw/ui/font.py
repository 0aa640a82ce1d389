"""A 5 x 8 font: five column bytes a glyph, lowest bit on top."""

from binascii import unhexlify

WIDTH_PX = 5
FIRST_CODE = 32
EXTRAS = "µ ° ± ³ ↑ ↓"  # they follow ASCII 32 to 126, as codes 127 and up

GLYPHS = unhexlify(
    "000000000000005f00000003000300147f147f14242a7f2a1263130864633649562050"  # space ! " # $ % &
    "0000030000001c2241000041221c00082a1c2a0808083e080800806000000008080808"  # ' ( ) * + , -
    "006060000060100804033e4149413e44427f4040625149494622414949361814127f10"  # . / 0 1 2 3 4
    "27454545393c4a4949300101710d033649494936064949291e00002400000080640000"  # 5 6 7 8 9 : ;
    "00081422001414141414002214080002015109063e415d554e7c1211127c7f49494936"  # < = > ? @ A B
    "3e414141227f4141413e7f494949417f090909013e4141497a7f0808087f00417f4100"  # C D E F G H I
    "204040403f7f081422417f404040407f020c027f7f0608307f3e4141413e7f09090906"  # J K L M N O P
    "3e4151215e7f09091966264949493201017f01013f4040403f07186018077f2018207f"  # Q R S T U V W
    "631408146303047804036151494543007f41410003040810600041417f000406070604"  # X Y Z [ \ ] ^
    "4040404040000102000020545454787f444444383844444444384444447f3854545418"  # _ ` a b c d e
    "047e05050018a4a4a47c7f0404047800447d40000080847d007f1018244000013f4040"  # f g h i j k l
    "7c047c04787c040404783844444438fc2424241818242424fc7c080404084854545424"  # m n o p q r s
    "043f4444003c4040407c0c3040300c3c4030403c44281028441ca0a0a07c4464544c44"  # t u v w x y z
    "000877410000007f000000417708000804081008fc4040207c060909060044445f4444"  # { | } ~ µ ° ±
    "11151f000004027f020410207f2010"  # ³ ↑ ↓
)


def glyph_codes(text: str) -> bytes:
    """Return each character's glyph code. Works on bytes, since strings are slow on the box."""
    codes = text.encode()
    if min(codes + b" ") >= FIRST_CODE and b"\x7f" not in codes:
        if len(codes) > len(text):
            for code, extra in enumerate(EXTRAS.encode().split(), 127):
                codes = codes.replace(extra, bytes((code,)))
        if len(codes) == len(text):
            return codes
    from gravifw.ui.nearest import nearest_ascii

    return glyph_codes("".join([x if x in EXTRAS else nearest_ascii(x) for x in text]))
