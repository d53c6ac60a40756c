"""Random small MJCF and URDF files, with what makers put into theirs, and damaged copies of any file."""

import math
import re
from random import Random


class Writer:
    """Everything that it writes, hpi must model as MuJoCo does."""

    def __init__(self, seed: int) -> None:
        self.random, self.joints, self.count = Random(seed), list[str](), 0

    def numbers(self, count: int, least: float = -0.5, most: float = 0.5) -> str:
        return " ".join(f"{self.random.uniform(least, most):.3f}" for _ in range(count))

    def some(self, share: float = 0.35, /, **attributes: str) -> str:
        """Each attribute, with this chance."""
        return "".join(f' {name.rstrip("_")}="{own}"' for name, own in attributes.items() if self.maybe(share))

    def maybe(self, share: float) -> bool:
        return self.random.random() < share

    def one(self, *choices: str) -> str:
        return self.random.choice(choices)

    def span(self) -> str:
        return f"{self.numbers(1, -9, -1)} {self.numbers(1, 1, 9)}"

    def orientation(self) -> str:
        ways = {"quat": 4, "euler": 3, "axisangle": 4, "xyaxes": 6, "zaxis": 3}
        way = self.one(*ways)
        return f' {way}="{self.numbers(ways[way], -3, 3)}"' * self.maybe(0.6)

    def pose(self) -> str:
        return self.some(0.7, pos=self.numbers(3)) + self.orientation()

    def class_(self) -> str:
        return self.one("a", "b", "c")

    def passive(self) -> str:
        sizes = {name: self.numbers(1, 0, 2) for name in ("armature", "damping", "stiffness", "springref", "ref")}
        limits = self.one(self.span(), self.span(), "0 0", "1 -1", "-inf 2", "-1e16 1e16")
        return self.some(range=limits, actuatorfrcrange=self.span(), axis=self.numbers(3), **sizes)

    def geom(self, share: float) -> str:
        kind = self.one("sphere", "capsule", "cylinder", "ellipsoid", "box")
        weight = {"density": self.one("0", "500", "3000"), "group": self.one("1", "4")}
        return self.some(share, type=kind, size=self.numbers(3, 0.02, 0.2)) + self.some(0.25, **weight)

    def actuator(self, target: str = "") -> str:
        kinds = {
            "motor": "",
            "position": self.some(kp="7", kv="1"),
            "velocity": self.some(kv="3"),
            "pid": self.some(kp="3"),
            "general": self.some(gainprm=self.one("5", "-2"), biastype="none", gaintype="fixed"),
        }
        kind, rotor = self.one(*kinds, "motor", "general"), self.numbers(1, 0, 0.01)
        own = {"gear": self.one("10", "-3"), "group": self.one("1", "2"), "armature": rotor, "damping": rotor}
        limits = self.some(0.5, ctrlrange=self.span(), forcerange=self.span())
        return f"<{kind}{target}{kinds[kind]}{limits}{self.some(0.3, **own)}/>"

    def defaults(self) -> str:
        parts = [f"<joint{self.passive()}/>", f"<geom{self.geom(0.3)}{self.orientation()}/>", self.actuator()]
        return "".join(part for part in parts if self.maybe(0.5))

    def framed(self, text: str) -> str:
        if not self.maybe(0.3):
            return text
        return f"<frame{self.pose()}{self.some(0.3, class_=self.class_(), childclass=self.class_())}>{text}</frame>"

    def body(self, depth: int) -> str:
        parts = []
        if depth == 0 and self.maybe(0.3):
            parts.append("<freejoint/>")
        for _ in range(0 if parts else self.random.choice([0, 1, 1, 1, 2])):
            self.joints.append(f"j{len(self.joints)}")
            own = self.some(type="slide", pos=self.numbers(3), class_=self.class_()) + self.passive()
            parts.append(self.framed(f'<joint name="{self.joints[-1]}"{own}/>'))
        if self.maybe(0.5):
            moments = self.numbers(3, 0.1, 0.19) if self.maybe(0.9) else "0.1 0.1 0.5"
            own = f'pos="{self.numbers(3)}" mass="{self.numbers(1, 0.1, 3)}"{self.orientation()}'
            parts.append(self.framed(f'<inertial {own} diaginertia="{moments}"/>'))
        for _ in range(self.random.choice([0, 1, 1, 2])):
            own = self.some(0.2, mass=self.one("0", "2"), class_=self.class_())
            parts.append(self.framed(f"<geom{self.geom(0.6)}{self.pose()}{own}/>"))
        parts += [self.framed(self.body(depth + 1)) for _ in range(self.random.choice([0, 1, 1, 2]) * (depth < 2))]
        return f"<body{self.pose()}{self.some(0.2, childclass=self.class_())}>{''.join(parts)}</body>"

    def settings(self) -> str:
        """Of both formats."""
        bounds = {"boundmass": "0.2", "boundinertia": "0.01", "settotalmass": "7", "inertiafromgeom": "true"}
        flags = self.some(0.15, **dict.fromkeys(("spring", "damper", "gravity", "clampctrl"), "disable"))
        option = self.some(gravity=self.numbers(3, -9, 9), actuatorgroupdisable="1")
        compiler = self.some(0.2, **bounds)
        # MuJoCo applies these once more to the bodies that it fuses, and so drops or adds masses.
        compiler += ' fusestatic="false"' * bool(compiler) + self.some(0.7, balanceinertia="true")
        return f"<compiler{compiler}/><option{option}><flag{flags}/></option>"

    def mjcf(self) -> str:
        compiler = self.some(angle="radian", eulerseq=self.one("ZYX", "zXz"), inertiagrouprange="0 2")
        classes = f'<default class="a">{self.defaults()}<default class="b">{self.defaults()}</default></default>'
        classes += f'<default class="c">{self.defaults()}</default>'
        main = '<geom size="0.1 0.05 0.08"/>' + (self.actuator() if self.maybe(0.3) else "")
        world = self.framed(self.body(0))
        targets = [f' joint="{joint}"{self.some(class_=self.class_())}' for joint in self.joints * 2 if self.maybe(0.5)]
        idle = "".join(
            f'<tendon><fixed><joint joint="{joint}" coef="1"/></fixed></tendon>'
            f'<equality><joint joint1="{joint}" active="false"/></equality>'
            for joint in self.joints[: self.maybe(0.2)]
        )
        return (
            f"<mujoco><!-- -- --><compiler{compiler}/>{self.settings()}<default>{main}{classes}</default>"
            f"<worldbody>{world}</worldbody>{idle}<actuator>{''.join(map(self.actuator, targets))}</actuator></mujoco>"
        )

    def origin(self) -> str:
        return f"<origin{self.some(0.7, xyz=self.numbers(3), rpy=self.numbers(3, -3, 3))}/>"

    def link(self, name: str) -> str:
        if self.maybe(0.15):
            return f'<link name="{name}"/>'
        moments = self.numbers(3, 0.1, 0.17).split() + self.numbers(3, -0.005, 0.005).split()
        moments[2] = moments[2] if self.maybe(0.9) else "0.9"
        inertia = " ".join(f'i{axes}="{own}"' for axes, own in zip("xx yy zz xy xz yz".split(), moments, strict=True))
        shape = self.one('sphere radius="0.1"', 'box size="0.1 0.2 0.3"', 'cylinder radius="0.05" length="0.3"')
        collision = f"<collision>{self.origin()}<geometry><{shape}/></geometry></collision>" * self.maybe(0.5)
        inertial = f'<inertial>{self.origin()}<mass value="{self.numbers(1, 0.1, 3)}"/><inertia {inertia}/></inertial>'
        return f'<link name="{name}">{inertial}{collision}</link>'

    def urdf(self) -> str:
        floats, parts = self.maybe(0.3), ['<link name="world"/>']
        for child in range(self.random.randint(1, 5)):
            kind = self.one("revolute", "revolute", "continuous", "prismatic", "fixed", "planar")
            kind = "floating" if floats and not child else kind
            ends = self.one(self.span(), self.span(), "0 1e6", "-1e16 1e16", "-inf 1", "0 0").split()
            limit = f'<limit lower="{ends[0]}" upper="{ends[1]}" effort="{self.one("0", "5", "inf")}" velocity="1"/>'
            own = f'<axis xyz="{self.numbers(3)}"/>' + limit * (kind != "planar")
            own += f'<dynamics damping="{self.numbers(1, 0, 2)}"/>' * self.maybe(0.5)
            parent = f"l{self.random.randrange(child)}" if child else "world"
            links = f'<parent link="{parent}"/><child link="l{child}"/>'
            own *= kind not in ("floating", "fixed")
            parts += [
                self.link(f"l{child}"),
                f'<joint name="j{child}" type="{kind}">{links}{self.origin()}{own}</joint>',
            ]
        extras = '<gazebo><plugin filename="${HOME}/a && b"><sensor:camera/></plugin></gazebo>' * self.maybe(0.3)
        extras += f"<mujoco>{self.settings()}</mujoco>" * self.maybe(0.6)
        return f'<!DOCTYPE robot><robot name="r">{extras}{"".join(parts)}</robot>'


ODD = [
    "",
    "0",
    "-1",
    "1e15",
    "-1e15",
    "1e-300",
    "inf",
    "nan",
    "0 0 0",
    "1e15 1e15 1e15",
    "0 0 0 0",
    "true",
    "é",
    "world",
]


def damaged(text: str, random: Random) -> str:
    """`text` with a few values, tags or stretches changed."""
    for _ in range(math.ceil(random.expovariate(0.4))):
        spans = [found.span(found.lastindex or 0) for found in re.finditer(r'"([^"]*)"|<[^<>]*/>|(?<=[< ])\w+', text)]
        (start, end), (other, stop) = (random.choice(spans or [(0, 0)]) for _ in range(2))
        own = text[start:end]
        scaled = " ".join(f"{random.choice([-1, 1]) * 10 ** random.uniform(-15, 15):.3g}" for _ in own.split())
        changes = [random.choice(ODD), scaled, text[other:stop], own * 2, "", random.choice("<>&\"'/:!?-[") + own]
        text = text[:start] + random.choices(changes, [4, 6, 3, 1, 2, 1])[0] + text[end:]
    return text
