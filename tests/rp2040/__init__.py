"""The product on the stock Pico W image, emulated by rp2040py (docs/developing/performance.md)."""

WHERE_TO_GET_IT = (
    "This needs the stock MicroPython image for the Pico W (1.26 or later), a .uf2 file from\n"
    "https://micropython.org/download/RPI_PICO_W/ . Pass its path: make test-rp2040 UF2=path"
)
