"""A lopsided antenna with 6° of electrical tilt, as each format's documentation describes it."""


def _turn_deg(angle_deg):
    return (angle_deg + 180) % 360 - 180


def horizontal_loss_db(clockwise_deg):
    """Twice as wide to the right as to the left."""
    turn_deg = _turn_deg(clockwise_deg)
    return min(12 * (turn_deg / (90 if turn_deg > 0 else 45)) ** 2, 25)


def vertical_loss_db(down_deg):
    return min(12 * (_turn_deg(down_deg - 6) / 14) ** 2, 25)


def msi(gain="15 dBi"):
    lines = ["NAME Lopsided", "FREQUENCY 3500", f"GAIN {gain}", "TILT ELECTRICAL"]
    for cut, loss_db in (("HORIZONTAL", horizontal_loss_db), ("VERTICAL", vertical_loss_db)):
        lines += [f"{cut} 360", *(f"{angle}.0 {loss_db(angle):.2f}" for angle in range(360))]
    return "\n".join(lines) + "\n"


def radio_mobile(values=720):
    losses_db = [*map(horizontal_loss_db, range(360)), *map(vertical_loss_db, range(-90, 270))]
    return "".join(f"{-loss_db:.2f}\n" for loss_db in losses_db[:values])


def msi_of(value):
    """With each loss in dB written as ``value(loss)``."""
    lines = ["NAME Lopsided", "GAIN 15 dBi"]
    for cut, loss_db in (("HORIZONTAL", horizontal_loss_db), ("VERTICAL", vertical_loss_db)):
        lines += [f"{cut} 360", *(f"{a} {value(round(loss_db(a), 2)):.6f}" for a in range(360))]
    return "\n".join(lines)


def nsma(units="DBI/DBR", gain=15, value=lambda loss_db: -loss_db, elevations=range(-179, 181)):
    """Elevations count upwards. A cross-polar cut comes first."""
    lines = ["REVNUM:,NSMA WG16.99.050", "MODNUM:,Lopsided", f"GUNITS:,{units}", f"MDGAIN:,{gain}"]
    for plane, polarisation, angles, loss_db in (
        ("AZ", "V/H", range(-180, 180, 10), lambda angle: 30),
        ("AZ", "V/V", range(-180, 181), horizontal_loss_db),
        ("EL", "V/V", elevations, lambda up_deg: vertical_loss_db(-up_deg)),
    ):
        lines += [f"PATCUT:,{plane}", f"POLARI:,{polarisation}", f"NUPOIN:,{len(angles)}"]
        lines += [f"{angle},{value(round(loss_db(angle), 2)):.6f}," for angle in angles]
    return "\n".join([*lines, "ENDFIL:,EOF\n"])


def atoll(*names):
    cell = "2"
    for plane, loss_db in enumerate((horizontal_loss_db, vertical_loss_db)):
        cell += f" {plane} 0 360 " + " ".join(f"{a} {loss_db(a):.2f}" for a in range(360))
    rows = (f"{name}\t15\t{cell} 0\t6\n" for name in names or ["Lopsided"])
    return "Name\tGain (dBi)\tPattern\tPattern Electrical Tilt (°)\n" + "".join(rows)
