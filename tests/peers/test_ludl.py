"""python-microscope, unmodified, against the MAC 5000 simulator."""

from microscope.controllers.ludl import LudlMC2000


def test_microscope_finds_the_travel_moves_and_reads(sim_process):
    sim = sim_process("mac5000,format=high", "--speed", "10")
    controller = LudlMC2000(port=sim.port)
    stage = controller.devices["stage"]
    stage.enable()
    x = stage.axes["1"]
    # It zeroes each axis at the lower switch, which is 10 mm below the start.
    assert x.limits == (0, 200_000)
    x.move_to(120_000)
    assert (x.position, sim.rest("x")) == (120_000, 20_000)
    x.move_by(-25_000)
    assert (x.position, sim.rest("x")) == (95_000, -5_000)
