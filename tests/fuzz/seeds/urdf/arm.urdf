<robot name="r">
<link name="0"/>
<link name="1"></link>
<joint name="j0" type="revolute"><parent link="0"/><child link="1"/><origin xyz="0 0 .4"/><axis xyz="0 0 1"/><limit lower="-2" upper="2" effort="9" velocity="3"/></joint>
<link name="2"></link>
<joint name="j1" type="revolute"><parent link="1"/><child link="2"/><origin xyz="0 0 0"/><axis xyz="0 1 0"/><limit lower="-2" upper="2" effort="9" velocity="3"/></joint>
<link name="3"></link>
<joint name="j2" type="revolute"><parent link="2"/><child link="3"/><origin xyz=".4 0 0"/><axis xyz="0 1 0"/><limit lower="-2" upper="2" effort="9" velocity="3"/></joint>
<link name="4"></link>
<joint name="j3" type="revolute"><parent link="3"/><child link="4"/><origin xyz=".2 0 0"/><axis xyz="1 0 0"/><limit lower="-2" upper="2" effort="9" velocity="3"/></joint>
<link name="5"><inertial><origin xyz=".1 0 0" rpy="0 1 0"/><mass value="2"/><inertia ixx="1" ixy="0" ixz="0" iyy="1" iyz="0" izz="1"/></inertial></link>
<joint name="j4" type="revolute"><parent link="4"/><child link="5"/><origin xyz=".2 0 0"/><axis xyz="0 1 0"/><limit lower="-2" upper="2" effort="9" velocity="3"/></joint>
<link name="6"><inertial><origin xyz=".1 0 0" rpy="0 1 0"/><mass value="2"/><inertia ixx="1" ixy="0" ixz="0" iyy="1" iyz="0" izz="1"/></inertial></link>
<joint name="j5" type="continuous"><parent link="5"/><child link="6"/><origin xyz=".1 0 0"/><axis xyz="1 0 0"/><limit lower="-2" upper="2" effort="9" velocity="3"/></joint>
<link name="flange"/><joint name="f" type="fixed"><parent link="6"/><child link="flange"/></joint>
<link name="g"/><joint name="g" type="prismatic"><parent link="6"/><child link="g"/><mimic joint="j1"/><dynamics damping="1"/></joint>
</robot>
