<?xml version='1.0' encoding='utf-8'?>
<viewsettings>
  <viewport x="100.0" y="0" zoom="45" />
</viewsettings>