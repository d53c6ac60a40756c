"""Drives a Unitree Go2 or G1 through its low-level interface. This needs the package `cyclonedds`.

No real robot has been tried. Hang yours up first, and turn its own controller off. Nothing is sent until you arm it.

On the remote:                                     Typed here, with Enter:
  L2 + A        stand up, or lie down                arm
  B             go limp at once                      down
  left stick    ahead and sideways                   stop
  right stick   turn                               Ctrl-C leaves the robot limp, and ends.
"""

import gc
import math
import os
import signal
import struct
import sys
import threading
import time
from queue import SimpleQueue
from typing import Any, cast

import numpy as np

from ._command_line import exit_status, parser, plan_of, task_of, tell
from ._drive import DriveController
from ._errors import Failure, InputError
from ._task import Task

try:
    from ._unitree_go import GO2
    from ._unitree_hg import G1
    from ._unitree_link import Link, require_interface, require_safe_dds
    from ._unitree_messages import Family, State
except ModuleNotFoundError as error:
    if __name__ != "__main__":
        raise
    sys.exit(f"error: {error}; run `pip install cyclonedds`")

__all__: list[str] = []

# The remote's bytes: its buttons, the left stick to the right, the right stick to the right, and the left stick ahead.
_REMOTE = struct.Struct("<2xHff8xf")
_L2, _A, _B = 1 << 5, 1 << 8, 1 << 9
_DEAD_ZONE = 0.1
# In seconds: the silence after which the robot counts as lost, how long it is listened to before it can be armed, and
# how long damping is sent at the end.
_SILENCE, _LISTENING, _FAREWELL = 0.1, 1.0, 1.0
# The most seconds of ticks that run on one state. After 30 ms the controller would take it for stale.
_CATCH_UP = 0.025


def _motors_of(task: Task) -> tuple[Family, list[int]]:
    """The robot's family, and for each of the task's joints its motor."""
    names = [name.removesuffix("_joint") for name in task.inputs]
    family = G1 if len(task.feet) == 2 else GO2
    if locked := [name for name in task.locks if name.removesuffix("_joint") in family.motors]:
        raise InputError(f"{task.name} locks {locked}, and nothing would hold those on the robot; leave them free")
    lacking = [f"{name}_joint" for name in family.motors if name not in names and name not in family.optional]
    strange = [own for own, name in zip(task.inputs, names, strict=True) if name not in family.motors]
    if lacking or strange or len(set(names)) < len(names):
        raise InputError(
            f"the joints are not those of a {family.name}: {task.name} lacks {lacking}, and has {strange} too; "
            "a joint that is no motor of the robot goes in `robot.lock`"
        )
    return family, [family.motors.index(name) for name in names]


def _deflection(stick: float) -> float:
    """From -1 to 1."""
    size = min((abs(stick) - _DEAD_ZONE) / (1 - _DEAD_ZONE), 1.0) if math.isfinite(stick) else 0.0
    return math.copysign(size, stick) if size > 0 else 0.0


class _Session:
    def __init__(self, task: Task, controller: DriveController, link: Link) -> None:
        self.robot, self.dt, self.controller, self.link = task.drive or {}, task.dt, controller, link
        self.family, self.motors = _motors_of(task)
        self.words, self.is_ending = SimpleQueue[str](), False
        # Nothing is sent before the first arming. A button that is held at the start does not count.
        self.has_armed, self.buttons, self.state = False, 0xFFFF, "limp"
        # When the robot was last heard, and since when it has been; never while it is lost.
        self.heard, self.found = -math.inf, math.inf
        self.driven_until = -math.inf
        self.newest: State | None = None
        # The accelerometer's readings since the last tick. One that is dropped may be a footfall's.
        self.accels = list[Any]()
        controller.stop()

    def run(self) -> None:
        """Drives until the end is asked for, and leaves the robot limp whatever happens."""
        try:
            due = time.monotonic()
            while not self.is_ending:
                self.tick(time.monotonic())
                due = max(due + self.dt, time.monotonic())
                time.sleep(max(due - time.monotonic(), 0.0))
        finally:
            self.controller.stop()
            for _ in range(round(_FAREWELL / self.dt) * self.has_armed):
                self.send()
                time.sleep(self.dt)
            tell("the robot is limp" if self.has_armed else "nothing was sent")

    def tick(self, now: float) -> None:
        states, has_rival = self.link.read(), self.state == "limp" and self.link.has_rival()
        if now > self.heard + _SILENCE and self.found < math.inf:
            if self.has_armed:
                raise Failure(f"nothing has been read from the robot for {now - self.heard:.2f} s")
            tell("the robot has fallen silent; waiting for it")
            self.found = math.inf
        if states:
            if self.found == math.inf:
                tell("the robot is there; L2 + A or `arm` makes it stand up")
            self.heard, self.found, self.newest = now, min(self.found, now), states[-1]
            # The controller keeps to real time: the ticks that this machine or the network has delayed are made up for.
            self.driven_until = max(self.driven_until, now - max(_CATCH_UP, self.dt))
            ticks = round((now - self.driven_until) / self.dt)
            self.driven_until += ticks * self.dt
            self.drive(states, ticks)
        while not self.words.empty():
            self.obey(self.words.get(), has_rival, now)
        if self.has_armed:
            self.send()
        if self.controller.state != self.state and not {self.controller.state, self.state} <= {"standing", "driving"}:
            tell(f"limp: {self.controller.reason}" if self.controller.reason else self.controller.state)
        self.state = self.controller.state

    def drive(self, states: list[State], ticks: int) -> None:
        for state in states:
            buttons, right, turn, ahead = _REMOTE.unpack_from(state.remote)
            if buttons & _B:
                self.words.put("stop")
            elif buttons & _L2 and buttons & _A and not self.buttons & _A:
                self.words.put("arm" if self.state == "limp" else "down")
            self.buttons = buttons
        ahead, (least, most) = _deflection(ahead), self.robot["forward"]
        sideways = [-_deflection(right) * self.robot["sideways"], -_deflection(turn) * self.robot["turn"]]
        command, newest = [ahead * (most if ahead > 0 else -least), *sideways], states[-1]
        self.accels += [own.accel for own in states]
        accel, q, dq = np.mean(self.accels, axis=0), newest.angles, newest.rates
        self.accels = [] if ticks else self.accels
        for _ in range(ticks):
            # The foot forces drift, and some robots have none. The controller tells contacts from the legs' motion.
            self.controller.drive(command, gyro=newest.gyro, accel=accel, q=q[self.motors], dq=dq[self.motors])

    def obey(self, word: str, has_rival: bool, now: float) -> None:
        if word in ("stop", "s"):
            self.controller.stop()
        elif word == "down":
            self.controller.lie_down()
        elif word != "arm":
            tell("type arm, down or stop")
        elif now < self.found + _LISTENING:
            tell(f"the robot will not arm: it has not been heard for {_LISTENING:g} s yet")
        elif has_rival:
            remedy = "turn its sport mode off" if self.family is GO2 else "put it in its debug mode"
            tell(f"the robot will not arm: another program writes rt/lowcmd; {remedy}")
        elif self.buttons & _B:
            tell("the robot will not arm: B is held")
        else:
            try:
                self.controller.arm()
                self.has_armed = True
            except Failure as refusal:
                tell(str(refusal))

    def send(self) -> None:
        if self.newest is not None:
            motors = np.zeros((len(self.family.motors), 5))
            motors[self.motors] = self.controller.servos[[0, 1, 4, 2, 3]].T
            self.link.write(self.family.command(motors.tolist(), self.newest))

    def listen(self) -> None:
        # Unbuffered, since a thread that holds the lock of a buffer makes Python abort at its end.
        for line in open(0, "rb", buffering=0, closefd=False):
            if word := line.decode(errors="replace").strip().lower():
                self.words.put(word)

    def end(self, *_: Any) -> None:
        self.is_ending = True


def _drive() -> None:
    options = parser("hpi.unitree", __doc__ or "")
    options.add_argument("--interface", required=True, metavar="NAME", help="the network interface to the robot")
    options.add_argument("--domain", type=int, default=0, metavar="N", help="DDS's: 0, or 1 for unitree_mujoco")
    options.add_argument("--controller", default="hpi", choices=["hpi", "feedback"], help="hpi samples while disturbed")
    arguments = options.parse_args()
    if not 0 <= arguments.domain <= 232:
        raise InputError("--domain must be from 0 to 232")
    require_interface(arguments.interface)
    require_safe_dds(arguments.interface)
    task = task_of(arguments)
    family = _motors_of(task)[0]
    # One core is left to the loop itself.
    threads = max((os.cpu_count() or 1) - 1, 1)
    controller = plan_of(task, arguments).controller(arguments.controller, background=True, threads=threads)
    session = _Session(task, cast(DriveController, controller), Link(arguments.interface, arguments.domain, family))
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), session.end)
    threading.Thread(target=session.listen, daemon=True).start()
    # A full collection of what has been loaded would outlast a tick.
    gc.freeze()
    tell(f"waiting for the robot on {arguments.interface}")
    session.run()


if __name__ == "__main__":
    sys.exit(exit_status(_drive))
