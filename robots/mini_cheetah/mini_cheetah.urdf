<?xml version="1.0"?>
<!-- MIT Mini Cheetah, from the figures in mit-biomimetics/Cheetah-Software (MIT licence), with the firmware's signs.
     Each rotor's mass and inertia are lumped into the link that carries it; its armature is in mini_cheetah.toml.
     The thigh's inertia breaks the triangle inequality, as it does in that source.
     The joint ranges are not published: these are our cautious choice. -->
<robot name="mini_cheetah">
  <link name="trunk">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="3.52"/>
      <inertia ixx="0.01203322" iyy="0.0397725" izz="0.04677072"
               ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>

  <joint name="FR_abad" type="revolute">
    <parent link="trunk"/>
    <child link="FR_shoulder"/>
    <origin xyz="0.19 -0.049 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-0.9" upper="0.9" effort="17" velocity="40"/>
  </joint>
  <link name="FR_shoulder">
    <inertial>
      <origin xyz="0 -0.03636974789916 0"/>
      <mass value="0.595"/>
      <inertia ixx="0.0004147986554622" iyy="0.000623" izz="0.0004777986554622"
               ixy="-5.8e-05" ixz="4.5e-07" iyz="-9.5e-07"/>
    </inertial>
  </link>
  <joint name="FR_hip" type="revolute">
    <parent link="FR_shoulder"/>
    <child link="FR_thigh"/>
    <origin xyz="0 -0.062 0"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-3.1" upper="0.8" effort="17" velocity="40"/>
  </joint>
  <link name="FR_thigh">
    <inertial>
      <origin xyz="0 0.01472278664731 -0.01840348330914"/>
      <mass value="0.689"/>
      <inertia ixx="0.00204919988389" iyy="0.00218624383164" izz="0.0004539560522496"
               ixy="-0.000245" ixz="-1.3e-05" iyz="1.769506531205e-05"/>
    </inertial>
  </link>
  <joint name="FR_knee" type="revolute">
    <parent link="FR_thigh"/>
    <child link="FR_shank"/>
    <origin xyz="0 0 -0.209"/>
    <axis xyz="0 -1 0"/>
    <limit lower="0.5" upper="2.77" effort="26" velocity="25.72"/>
  </joint>
  <link name="FR_shank">
    <inertial>
      <origin xyz="0 0 -0.061"/>
      <mass value="0.064"/>
      <inertia ixx="0.000245" iyy="0.000248" izz="6e-06"
               ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="FR_ankle" type="fixed">
    <parent link="FR_shank"/>
    <child link="FR_foot"/>
    <origin xyz="0 -0.004 -0.195"/>
  </joint>
  <link name="FR_foot"/>

  <joint name="FL_abad" type="revolute">
    <parent link="trunk"/>
    <child link="FL_shoulder"/>
    <origin xyz="0.19 0.049 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-0.9" upper="0.9" effort="17" velocity="40"/>
  </joint>
  <link name="FL_shoulder">
    <inertial>
      <origin xyz="0 0.03636974789916 0"/>
      <mass value="0.595"/>
      <inertia ixx="0.0004147986554622" iyy="0.000623" izz="0.0004777986554622"
               ixy="5.8e-05" ixz="4.5e-07" iyz="9.5e-07"/>
    </inertial>
  </link>
  <joint name="FL_hip" type="revolute">
    <parent link="FL_shoulder"/>
    <child link="FL_thigh"/>
    <origin xyz="0 0.062 0"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-3.1" upper="0.8" effort="17" velocity="40"/>
  </joint>
  <link name="FL_thigh">
    <inertial>
      <origin xyz="0 -0.01472278664731 -0.01840348330914"/>
      <mass value="0.689"/>
      <inertia ixx="0.00204919988389" iyy="0.00218624383164" izz="0.0004539560522496"
               ixy="0.000245" ixz="-1.3e-05" iyz="-1.769506531205e-05"/>
    </inertial>
  </link>
  <joint name="FL_knee" type="revolute">
    <parent link="FL_thigh"/>
    <child link="FL_shank"/>
    <origin xyz="0 0 -0.209"/>
    <axis xyz="0 -1 0"/>
    <limit lower="0.5" upper="2.77" effort="26" velocity="25.72"/>
  </joint>
  <link name="FL_shank">
    <inertial>
      <origin xyz="0 0 -0.061"/>
      <mass value="0.064"/>
      <inertia ixx="0.000245" iyy="0.000248" izz="6e-06"
               ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="FL_ankle" type="fixed">
    <parent link="FL_shank"/>
    <child link="FL_foot"/>
    <origin xyz="0 0.004 -0.195"/>
  </joint>
  <link name="FL_foot"/>

  <joint name="HR_abad" type="revolute">
    <parent link="trunk"/>
    <child link="HR_shoulder"/>
    <origin xyz="-0.19 -0.049 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-0.9" upper="0.9" effort="17" velocity="40"/>
  </joint>
  <link name="HR_shoulder">
    <inertial>
      <origin xyz="0 -0.03636974789916 0"/>
      <mass value="0.595"/>
      <inertia ixx="0.0004147986554622" iyy="0.000623" izz="0.0004777986554622"
               ixy="-5.8e-05" ixz="4.5e-07" iyz="-9.5e-07"/>
    </inertial>
  </link>
  <joint name="HR_hip" type="revolute">
    <parent link="HR_shoulder"/>
    <child link="HR_thigh"/>
    <origin xyz="0 -0.062 0"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-3.1" upper="0.8" effort="17" velocity="40"/>
  </joint>
  <link name="HR_thigh">
    <inertial>
      <origin xyz="0 0.01472278664731 -0.01840348330914"/>
      <mass value="0.689"/>
      <inertia ixx="0.00204919988389" iyy="0.00218624383164" izz="0.0004539560522496"
               ixy="-0.000245" ixz="-1.3e-05" iyz="1.769506531205e-05"/>
    </inertial>
  </link>
  <joint name="HR_knee" type="revolute">
    <parent link="HR_thigh"/>
    <child link="HR_shank"/>
    <origin xyz="0 0 -0.209"/>
    <axis xyz="0 -1 0"/>
    <limit lower="0.5" upper="2.77" effort="26" velocity="25.72"/>
  </joint>
  <link name="HR_shank">
    <inertial>
      <origin xyz="0 0 -0.061"/>
      <mass value="0.064"/>
      <inertia ixx="0.000245" iyy="0.000248" izz="6e-06"
               ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="HR_ankle" type="fixed">
    <parent link="HR_shank"/>
    <child link="HR_foot"/>
    <origin xyz="0 -0.004 -0.195"/>
  </joint>
  <link name="HR_foot"/>

  <joint name="HL_abad" type="revolute">
    <parent link="trunk"/>
    <child link="HL_shoulder"/>
    <origin xyz="-0.19 0.049 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-0.9" upper="0.9" effort="17" velocity="40"/>
  </joint>
  <link name="HL_shoulder">
    <inertial>
      <origin xyz="0 0.03636974789916 0"/>
      <mass value="0.595"/>
      <inertia ixx="0.0004147986554622" iyy="0.000623" izz="0.0004777986554622"
               ixy="5.8e-05" ixz="4.5e-07" iyz="9.5e-07"/>
    </inertial>
  </link>
  <joint name="HL_hip" type="revolute">
    <parent link="HL_shoulder"/>
    <child link="HL_thigh"/>
    <origin xyz="0 0.062 0"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-3.1" upper="0.8" effort="17" velocity="40"/>
  </joint>
  <link name="HL_thigh">
    <inertial>
      <origin xyz="0 -0.01472278664731 -0.01840348330914"/>
      <mass value="0.689"/>
      <inertia ixx="0.00204919988389" iyy="0.00218624383164" izz="0.0004539560522496"
               ixy="0.000245" ixz="-1.3e-05" iyz="-1.769506531205e-05"/>
    </inertial>
  </link>
  <joint name="HL_knee" type="revolute">
    <parent link="HL_thigh"/>
    <child link="HL_shank"/>
    <origin xyz="0 0 -0.209"/>
    <axis xyz="0 -1 0"/>
    <limit lower="0.5" upper="2.77" effort="26" velocity="25.72"/>
  </joint>
  <link name="HL_shank">
    <inertial>
      <origin xyz="0 0 -0.061"/>
      <mass value="0.064"/>
      <inertia ixx="0.000245" iyy="0.000248" izz="6e-06"
               ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="HL_ankle" type="fixed">
    <parent link="HL_shank"/>
    <child link="HL_foot"/>
    <origin xyz="0 0.004 -0.195"/>
  </joint>
  <link name="HL_foot"/>
</robot>
