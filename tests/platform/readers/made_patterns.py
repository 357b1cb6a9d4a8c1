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
