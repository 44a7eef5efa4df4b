<mujoco>
  <worldbody>
    <geom type="plane" size="0 0 0.05"/>
    <geom type="box" pos="0 0.6 0.05" size="1 0.1 0.05"/>
    <geom type="sphere" pos="0 -0.6 0" size="0.08"/>
  </worldbody>
</mujoco>
