# What is installed beside the headers, and the Debian packages.
foreach(component_and_package "headers;libdeskproto-dev" "programs;deskproto")
  list(POP_FRONT component_and_package component package)
  if(component STREQUAL "headers" OR DESKPROTO_PROGRAMS)
    install(FILES ${PROJECT_SOURCE_DIR}/LICENSE RENAME copyright COMPONENT ${component}
            DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/${package})
  endif()
endforeach()

# The page of a program or of one of its commands: its --help, and the prose in manuals/.
function(deskproto_manual program summary)
  string(JOIN - page ${program} ${ARGN})
  string(TOUPPER ${page} title)
  string(JOIN " " help ${ARGN} --help)
  set(prose ${CMAKE_CURRENT_SOURCE_DIR}/manuals/${program}.h2m)
  add_custom_command(OUTPUT ${page}.1.gz
    COMMAND ${DESKPROTO_HELP2MAN} --no-info --name=${summary} --help-option=${help}
            --source=deskproto --include=${prose} --output=${page}.1 $<TARGET_FILE:${program}>
    # help2man names a command's page after its program, and joins the lines of examples.
    COMMAND sed -i -e "s/^.TH [^ ]*/.TH ${title}/" -e "/^.SH NAME/{n$<SEMICOLON>s/^[^ ]*/${page}/}"
            -e "/^.SH EXAMPLES/a .nf" ${page}.1
    COMMAND gzip -9nf ${page}.1
    DEPENDS ${program} ${prose} VERBATIM)
  target_sources(manuals PRIVATE ${page}.1.gz)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${page}.1.gz COMPONENT programs
          DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endfunction()

if(DESKPROTO_PROGRAMS)
  install(TARGETS deskproto deskproto-proxy deskproto-server COMPONENT programs)
  install(FILES deskproto-server.service DESTINATION lib/systemd/user COMPONENT programs)
  install(PROGRAMS deskproto-autostart TYPE BIN COMPONENT programs)
  # Not in xdg/autostart, which would serve the desktop of every user.
  install(FILES deskproto-server.desktop DESTINATION ${CMAKE_INSTALL_DATADIR}/deskproto
          COMPONENT programs)
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/ COMPONENT programs
          DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/deskproto)

  find_program(DESKPROTO_HELP2MAN help2man)
  if(DESKPROTO_HELP2MAN AND NOT CMAKE_CROSSCOMPILING)
    add_custom_target(manuals ALL)
    deskproto_manual(deskproto-server "serve a desktop to VNC viewers, RDP clients and browsers")
    deskproto_manual(deskproto-proxy "carry a VNC server over WebSocket, with sound")
    deskproto_manual(deskproto "check remote desktop servers and viewers, and read captures")
    deskproto_manual(deskproto "judge a server against its protocol" check)
    deskproto_manual(deskproto "judge a viewer against its protocol" check-viewer)
    deskproto_manual(deskproto "type, click and look on a VNC server" do)
    deskproto_manual(deskproto "print the messages in a capture" dump)
    deskproto_manual(deskproto "put several reports side by side" grid)
    deskproto_manual(deskproto "relay viewers to a server, and capture it all" record)
    deskproto_manual(deskproto "save the last picture of a capture, or its sound" render)
    deskproto_manual(deskproto "play a capture to a live server or viewer" replay)
  else()
    message(STATUS "Without help2man, no manual pages are installed")
  endif()
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The deskproto developers" CACHE STRING "The packages' Maintainer")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Toolkit for remote desktop protocols")
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)

set(CPACK_DEBIAN_HEADERS_PACKAGE_NAME libdeskproto-dev)
set(CPACK_DEBIAN_HEADERS_PACKAGE_ARCHITECTURE all)
set(CPACK_DEBIAN_HEADERS_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_HEADERS_PACKAGE_SUGGESTS
    "libasio-dev, libisal-dev, libpng-dev, libssl-dev, libturbojpeg0-dev, nettle-dev, zlib1g-dev")
set(CPACK_DEBIAN_HEADERS_DESCRIPTION
    "The C++20 headers for RFB, RDPSND, Selkies and WebSocket, with files for\nCMake and pkg-config.")

set(CPACK_DEBIAN_PROGRAMS_PACKAGE_NAME deskproto)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SHLIBDEPS ON)
# What --headless needs for a desktop with sound.
string(JOIN ", " CPACK_DEBIAN_PROGRAMS_PACKAGE_RECOMMENDS xvfb "pulseaudio | pipewire-pulse"
       "jwm | x-session-manager | x-window-manager" "xterm | x-terminal-emulator")
set(CPACK_DEBIAN_PROGRAMS_DESCRIPTION
    "A server of desktops for VNC viewers, RDP clients and browsers, a WebSocket\nproxy, and a tool that checks other servers.")
set(CPACK_VERBATIM_VARIABLES ON)
include(CPack)
