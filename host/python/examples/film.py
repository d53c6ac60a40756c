"""Films a robot in MuJoCo as it stands up, trots, turns, takes a push and lies down. It needs Pillow, and a display.

Usage: film.py SCENARIO FILE.gif
"""

import sys

import mujoco
import numpy as np
from PIL import Image

import hpi
from hpi.mujoco import Driver, scene

FRAME = 0.06

plan = hpi.load(sys.argv[1]).solve()
robot, driver = plan.task.drive or {}, Driver(scene(plan.task), plan)
renderer, camera, frames = mujoco.Renderer(driver.model, 240, 560), mujoco.MjvCamera(), []
camera.lookat, camera.distance = np.array([3.0, 0.3, 0.3]) * robot["height"], 5.2 * robot["height"]
camera.azimuth, camera.elevation = 95, -26


def film(seconds: float, command: tuple[float, float, float] = (0, 0, 0), push: float = 0) -> None:
    """A positive push is away from the camera, as a force over the robot's mass."""
    driver.data.xfrc_applied[1, 1] = push * robot["mass"]
    for _ in range(round(seconds / FRAME)):
        for _ in range(round(FRAME / plan.task.dt)):
            driver.step(command)
        renderer.update_scene(driver.data, camera)
        frames.append(Image.fromarray(renderer.render()))


driver.restart(lying=True)
driver.controller.arm()
film(3.3)
film(2.7, (0.8, 0, 0))
film(2.6, (0.2, 0, 1.2))
film(1.2, (0.6, 0, 0))
film(0.12, (0.6, 0, 0), push=-17)
film(1.4, (0.4, 0, 0))
driver.controller.lie_down()
film(3.3)
renderer.close()
palette = frames[len(frames) // 2].quantize(48, Image.Quantize.MAXCOVERAGE)
first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
first.save(sys.argv[2], save_all=True, append_images=rest, duration=1000 * FRAME, loop=0)
