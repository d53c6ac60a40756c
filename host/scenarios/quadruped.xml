<!-- A quadruped of 18 kg, with its knees bent inward. Only its feet collide, and the file has no floor. -->
<mujoco model="quadruped">
  <compiler angle="radian"/>
  <default>
    <joint axis="0 1 0" armature="0.012" damping="0.02" frictionloss="0.2"/>
    <geom contype="0" conaffinity="0"/>
    <motor ctrlrange="-36 36"/>
    <default class="foot">
      <geom type="sphere" size="0.025" pos="0 0 -0.23" mass="0.05" contype="1" conaffinity="1"/>
    </default>
  </default>
  <worldbody>
    <body name="trunk" pos="0 0 0.361">
      <freejoint/>
      <geom type="box" size="0.24 0.09 0.05" mass="10"/>
      <body name="front_left_hip" pos="0.23 0.07 0">
        <joint name="front_left_abduction" axis="1 0 0" range="-0.8 0.8"/>
        <geom type="cylinder" size="0.045" fromto="0 0 0 0 0.06 0" mass="1.1"/>
        <body name="front_left_thigh" pos="0 0.07 0">
          <joint name="front_left_flexion" range="-2.4 2.4"/>
          <geom type="capsule" size="0.02" fromto="0 0 0 0 0 -0.23" mass="0.7"/>
          <body name="front_left_shank" pos="0 0 -0.23">
            <joint name="front_left_knee" range="-2.7 -0.35"/>
            <geom type="capsule" size="0.012" fromto="0 0 0 0 0 -0.23" mass="0.15"/>
            <geom name="front_left" class="foot"/>
          </body>
        </body>
      </body>
      <body name="front_right_hip" pos="0.23 -0.07 0">
        <joint name="front_right_abduction" axis="1 0 0" range="-0.8 0.8"/>
        <geom type="cylinder" size="0.045" fromto="0 0 0 0 -0.06 0" mass="1.1"/>
        <body name="front_right_thigh" pos="0 -0.07 0">
          <joint name="front_right_flexion" range="-2.4 2.4"/>
          <geom type="capsule" size="0.02" fromto="0 0 0 0 0 -0.23" mass="0.7"/>
          <body name="front_right_shank" pos="0 0 -0.23">
            <joint name="front_right_knee" range="-2.7 -0.35"/>
            <geom type="capsule" size="0.012" fromto="0 0 0 0 0 -0.23" mass="0.15"/>
            <geom name="front_right" class="foot"/>
          </body>
        </body>
      </body>
      <body name="hind_left_hip" pos="-0.23 0.07 0">
        <joint name="hind_left_abduction" axis="1 0 0" range="-0.8 0.8"/>
        <geom type="cylinder" size="0.045" fromto="0 0 0 0 0.06 0" mass="1.1"/>
        <body name="hind_left_thigh" pos="0 0.07 0">
          <joint name="hind_left_flexion" range="-2.4 2.4"/>
          <geom type="capsule" size="0.02" fromto="0 0 0 0 0 -0.23" mass="0.7"/>
          <body name="hind_left_shank" pos="0 0 -0.23">
            <joint name="hind_left_knee" range="0.35 2.7"/>
            <geom type="capsule" size="0.012" fromto="0 0 0 0 0 -0.23" mass="0.15"/>
            <geom name="hind_left" class="foot"/>
          </body>
        </body>
      </body>
      <body name="hind_right_hip" pos="-0.23 -0.07 0">
        <joint name="hind_right_abduction" axis="1 0 0" range="-0.8 0.8"/>
        <geom type="cylinder" size="0.045" fromto="0 0 0 0 -0.06 0" mass="1.1"/>
        <body name="hind_right_thigh" pos="0 -0.07 0">
          <joint name="hind_right_flexion" range="-2.4 2.4"/>
          <geom type="capsule" size="0.02" fromto="0 0 0 0 0 -0.23" mass="0.7"/>
          <body name="hind_right_shank" pos="0 0 -0.23">
            <joint name="hind_right_knee" range="0.35 2.7"/>
            <geom type="capsule" size="0.012" fromto="0 0 0 0 0 -0.23" mass="0.15"/>
            <geom name="hind_right" class="foot"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor joint="front_left_abduction"/>
    <motor joint="front_left_flexion"/>
    <motor joint="front_left_knee"/>
    <motor joint="front_right_abduction"/>
    <motor joint="front_right_flexion"/>
    <motor joint="front_right_knee"/>
    <motor joint="hind_left_abduction"/>
    <motor joint="hind_left_flexion"/>
    <motor joint="hind_left_knee"/>
    <motor joint="hind_right_abduction"/>
    <motor joint="hind_right_flexion"/>
    <motor joint="hind_right_knee"/>
  </actuator>
  <keyframe>
    <key name="standing" qpos="0 0 0.361 1 0 0 0  0 0.75 -1.5  0 0.75 -1.5  0 -0.75 1.5  0 -0.75 1.5"/>
  </keyframe>
</mujoco>
