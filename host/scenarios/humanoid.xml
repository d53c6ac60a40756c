<!-- A humanoid of 40 kg and 1.4 m, with 19 joints. Only its feet collide, and the file has no floor. -->
<mujoco model="humanoid">
  <compiler angle="radian"/>
  <default>
    <joint axis="0 1 0" armature="0.03" damping="0.05" frictionloss="0.2"/>
    <geom contype="0" conaffinity="0"/>
    <motor ctrlrange="-140 140"/>
    <default class="small">
      <joint armature="0.01" frictionloss="0.1"/>
      <motor ctrlrange="-60 60"/>
    </default>
    <default class="foot">
      <geom type="box" size="0.11 0.04 0.015" pos="0.03 0 -0.045" mass="0.6" contype="1" conaffinity="1"/>
    </default>
  </default>
  <worldbody>
    <body name="pelvis" pos="0 0 0.86">
      <freejoint/>
      <geom type="box" size="0.07 0.11 0.06" mass="5"/>
      <body name="torso" pos="0 0 0.08">
        <joint name="waist_yaw" axis="0 0 1" range="-1.2 1.2"/>
        <geom type="box" size="0.08 0.14 0.17" pos="0 0 0.2" mass="12.5"/>
        <geom size="0.08" pos="0 0 0.47" mass="1.5"/>
        <body name="left_shoulder" pos="0 0.19 0.34">
          <joint name="left_shoulder_pitch" class="small" range="-2.8 1.2"/>
          <geom size="0.045" mass="0.6"/>
          <body name="left_upper_arm">
            <joint name="left_shoulder_roll" class="small" axis="1 0 0" range="-0.3 2"/>
            <geom type="capsule" size="0.033" fromto="0 0 0 0 0 -0.25" mass="1.2"/>
            <body name="left_forearm" pos="0 0 -0.25">
              <joint name="left_elbow" class="small" range="-2.3 0"/>
              <geom type="capsule" size="0.028" fromto="0 0 0 0 0 -0.25" mass="0.8"/>
            </body>
          </body>
        </body>
        <body name="right_shoulder" pos="0 -0.19 0.34">
          <joint name="right_shoulder_pitch" class="small" range="-2.8 1.2"/>
          <geom size="0.045" mass="0.6"/>
          <body name="right_upper_arm">
            <joint name="right_shoulder_roll" class="small" axis="1 0 0" range="-2 0.3"/>
            <geom type="capsule" size="0.033" fromto="0 0 0 0 0 -0.25" mass="1.2"/>
            <body name="right_forearm" pos="0 0 -0.25">
              <joint name="right_elbow" class="small" range="-2.3 0"/>
              <geom type="capsule" size="0.028" fromto="0 0 0 0 0 -0.25" mass="0.8"/>
            </body>
          </body>
        </body>
      </body>
      <body name="left_hip" pos="0 0.1 -0.08">
        <joint name="left_hip_yaw" axis="0 0 1" range="-0.8 0.8"/>
        <geom size="0.05" mass="1.2"/>
        <body name="left_hip_gimbal">
          <joint name="left_hip_roll" axis="1 0 0" range="-0.45 0.9"/>
          <geom size="0.055" mass="1.2"/>
          <body name="left_thigh">
            <joint name="left_hip_pitch" range="-2.2 0.9"/>
            <geom type="capsule" size="0.05" fromto="0 0 -0.04 0 0 -0.32" mass="3"/>
            <body name="left_shank" pos="0 0 -0.36">
              <joint name="left_knee" range="0 2.4"/>
              <geom type="capsule" size="0.038" fromto="0 0 0 0 0 -0.32" mass="1.7"/>
              <body name="left_ankle" pos="0 0 -0.36">
                <joint name="left_ankle_pitch" class="small" range="-1 0.7"/>
                <geom size="0.03" mass="0.2"/>
                <body name="left_sole">
                  <joint name="left_ankle_roll" class="small" axis="1 0 0" range="-0.45 0.45"/>
                  <geom name="left_foot" class="foot"/>
                </body>
              </body>
            </body>
          </body>
        </body>
      </body>
      <body name="right_hip" pos="0 -0.1 -0.08">
        <joint name="right_hip_yaw" axis="0 0 1" range="-0.8 0.8"/>
        <geom size="0.05" mass="1.2"/>
        <body name="right_hip_gimbal">
          <joint name="right_hip_roll" axis="1 0 0" range="-0.9 0.45"/>
          <geom size="0.055" mass="1.2"/>
          <body name="right_thigh">
            <joint name="right_hip_pitch" range="-2.2 0.9"/>
            <geom type="capsule" size="0.05" fromto="0 0 -0.04 0 0 -0.32" mass="3"/>
            <body name="right_shank" pos="0 0 -0.36">
              <joint name="right_knee" range="0 2.4"/>
              <geom type="capsule" size="0.038" fromto="0 0 0 0 0 -0.32" mass="1.7"/>
              <body name="right_ankle" pos="0 0 -0.36">
                <joint name="right_ankle_pitch" class="small" range="-1 0.7"/>
                <geom size="0.03" mass="0.2"/>
                <body name="right_sole">
                  <joint name="right_ankle_roll" class="small" axis="1 0 0" range="-0.45 0.45"/>
                  <geom name="right_foot" class="foot"/>
                </body>
              </body>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor joint="waist_yaw"/>
    <motor joint="left_shoulder_pitch" class="small"/>
    <motor joint="left_shoulder_roll" class="small"/>
    <motor joint="left_elbow" class="small"/>
    <motor joint="right_shoulder_pitch" class="small"/>
    <motor joint="right_shoulder_roll" class="small"/>
    <motor joint="right_elbow" class="small"/>
    <motor joint="left_hip_yaw"/>
    <motor joint="left_hip_roll"/>
    <motor joint="left_hip_pitch"/>
    <motor joint="left_knee"/>
    <motor joint="left_ankle_pitch" class="small"/>
    <motor joint="left_ankle_roll" class="small"/>
    <motor joint="right_hip_yaw"/>
    <motor joint="right_hip_roll"/>
    <motor joint="right_hip_pitch"/>
    <motor joint="right_knee"/>
    <motor joint="right_ankle_pitch" class="small"/>
    <motor joint="right_ankle_roll" class="small"/>
  </actuator>
  <keyframe>
    <key name="standing" qpos="0 0 0.8163 1 0 0 0  0  0.1 0.15 -0.8  0.1 -0.15 -0.8  0 0 -0.35 0.7 -0.35 0  0 0 -0.35 0.7 -0.35 0"/>
  </keyframe>
</mujoco>
