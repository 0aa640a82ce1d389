"""What registers call their columns and their instruments. Case and punctuation do not count."""

from typing import NamedTuple

HEADERS = {
    "id": "Asset ID, Asset, Asset No, Asset number, Asset tag, Tag, Instrument, Instrument ID, "
    "Instrument No, Equipment ID, Equipment No, Equipment number, Device ID, Pipette ID, "
    "Pipette No, Item ID, ID No, ID number, Identifier, Inventory No, Inventory number, Inv No, "
    "Barcode, Inventarnummer, Inventar-Nr, Inv-Nr, Prüfmittelnummer, Prüfmittel-Nr, PM-Nr, "
    "Gerätenummer, Geräte-Nr, Geräte-ID, Ident-Nr, Kennung",
    "kind": "Procedure, Type, Instrument type, Equipment type, Device type, Category, Typ, Art, "
    "Geräteart, Gerätetyp, Kategorie",
    "maker": "Manufacturer, Make, Brand, Mfr, Mfg, Hersteller, Fabrikat, Marke",
    "model": "Model No, Model number, Model name, Make and model, Make/Model, Modell",
    "description": "Item, Device, Equipment, Gerät, Bezeichnung, Beschreibung, Benennung",
    "serial": "Serial No, Serial number, Serial Nr, SN, Ser No, Seriennummer, Serien-Nr, Ser-Nr",
    "volume": "Nominal, Nominal volume, Nominal vol, Nom vol, Volume, Vol, Max volume, Max vol, "
    "Maximum volume, Capacity, Nominal capacity, Size, Nennvolumen, Volumen",
    "range": "Range, Volume range, Volumenbereich, Messbereich, Bereich",
    "channels": "Channel, Ch, No of channels, Number of channels, Kanäle, Kanaele, "
    "Kanalzahl, Single/Multi",
    "customer": "Customer name, Client, Owner, Company, Kunde, Auftraggeber, Eigentümer, Firma",
    "grade": "Class, Accuracy class, Klasse",
    "due": "Due date, Next due, Calibration due, Cal due, Next calibration, Fällig, Fällig am, "
    "Fälligkeit, Nächste Kalibrierung",
    "status": "Zustand",
    "pipette_type": "Fixed/Variable, Variable/Fixed",
    "tip": "Tips, Tip type, Spitze, Spitzen",
}
# A register's own "Box" or "Method" means something else, and a list is not one quantity.
RENAMED = {
    "box": "only_for_box",
    "method": "listed_method",
    "points_ml": "points_ml_list",
    "volumes_l": "volumes_l_list",
}


class Kind(NamedTuple):
    pattern: str  # sought in the cell's words, joined by spaces
    procedure: str
    limit: str = ""  # the table to propose; {} is the class


# The first that fits counts, so the glass pipettes come before the piston ones.
KINDS = (
    Kind("^contained$", "contained"),
    Kind("^delivered$", "delivered"),
    Kind("^tap water$", "tap-water"),
    Kind("(volumetric|bulb|one mark) pipet|vollpipet", "delivered", "iso648-{}"),
    Kind("(graduated|measuring|serological|mohr) pipet|messpipet", "delivered", "iso835-{}"),
    Kind("glass? ?pipet|pipet.* glass?$", "delivered"),
    Kind("(piston|digital|motor).* buret|kolbenb[uü]ret|titrator", "pipette"),
    Kind("b[uü]ret", "delivered", "iso385-{}"),
    Kind("dispens", "pipette", "iso8655-5"),
    Kind("positive displacement|direktverdr|repeat|stepper|multipet", "pipette"),
    Kind("pipet|channel|kanal", "pipette", "iso8655-2-2022"),
    Kind("py[ck]nometer|density bottle", "pycnometer"),
    Kind("flask|messkolben", "contained", "iso1042-{}"),
    Kind("cylinder|messzylinder", "contained"),
    Kind("hydrostatic|sinker|senkkörper", "hydrostatic"),
    Kind("^(water |flow )?meter$|wasserzähler", "meter", "eu-water-meter"),
)
PISTON = KINDS[[kind.limit for kind in KINDS].index("iso8655-2-2022")]
# Settings of a piston pipette that its name may give away.
TRAITS = {
    r"\bfix|festvolumen": ("pipette_type", "fixed"),
    "positive displacement|direktverdr": ("displacement", "positive"),
}
RETIRED = "retired|scrapped|disposed|decommissioned|ausgemustert|ausgesondert|verschrottet"
SINGLE_CHANNEL = r"single|\bein ?kanal|^one$"
MANY_CHANNELS = r"multi ?(ch|kanal)|mehrkanal|^multi$"
