# The adapter for Windows, where it must be built with MSVC as the core is. NOT TRIED with MSVC: this
# file has only been run on Linux. docs/micro-manager.md has the commands.
cmake_minimum_required(VERSION 3.18)
project(LeadscrewAdapter CXX)

get_filename_component(ROOT .. ABSOLUTE)
set(LEADSCREW_LIBRARY_DIR "${ROOT}/target/release" CACHE PATH "Where cargo has built leadscrew-c")
set(PYMMCORE_VERSION "" CACHE STRING "One with your device interface; by default the tested one")

find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)
find_package(Threads REQUIRED)
execute_process(
    COMMAND "${Python3_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/mmdevice.py" "${PROJECT_BINARY_DIR}"
        ${PYMMCORE_VERSION}
    OUTPUT_VARIABLE MMDEVICE OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE FAILED)
if(FAILED)
    message(FATAL_ERROR "MMDevice could not be fetched")
endif()
find_library(LEADSCREW_C NAMES leadscrew_c.dll.lib leadscrew_c
    PATHS "${LEADSCREW_LIBRARY_DIR}" NO_DEFAULT_PATH REQUIRED)

add_library(mmgr_dal_Leadscrew MODULE adapter.cpp "${MMDEVICE}/DeviceUtils.cpp"
    "${MMDEVICE}/MMDevice.cpp" "${MMDEVICE}/ModuleInterface.cpp" "${MMDEVICE}/Property.cpp")
target_compile_features(mmgr_dal_Leadscrew PRIVATE cxx_std_14)
target_include_directories(mmgr_dal_Leadscrew SYSTEM PRIVATE "${MMDEVICE}")
target_include_directories(mmgr_dal_Leadscrew PRIVATE "${ROOT}/crates/leadscrew-c/include")
target_link_libraries(mmgr_dal_Leadscrew PRIVATE "${LEADSCREW_C}" Threads::Threads)
if(MSVC)
    target_compile_definitions(mmgr_dal_Leadscrew PRIVATE NOMINMAX _CRT_SECURE_NO_WARNINGS)
elseif(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    set_target_properties(mmgr_dal_Leadscrew PROPERTIES SUFFIX .so.0 CXX_VISIBILITY_PRESET hidden)
endif()
