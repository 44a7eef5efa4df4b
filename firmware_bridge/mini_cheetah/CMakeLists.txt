# For the user's copy of Cheetah-Software, with this folder and guard/ under user/capriole/. See docs/relay.md.
add_executable(capriole_relay main.cpp radio.cpp relay.cpp signals.cpp
  ../guard/guard.c ../guard/bounds.c ../guard/plan.c ../guard/wire.c)
target_include_directories(capriole_relay PRIVATE
  ${PROJECT_SOURCE_DIR}
  ${PROJECT_SOURCE_DIR}/robot/include
  ${PROJECT_SOURCE_DIR}/common/include
  ${PROJECT_SOURCE_DIR}/lcm-types/cpp)
target_link_libraries(capriole_relay robot biomimetics dynacore_param_handler qpOASES lcm pthread)
