# An example. Keep the name, which the rules refer to, and put in your own mail, chat or pager.
apiVersion: 1
contactPoints:
  - orgId: 1
    name: gnss-operators
    receivers:
      - uid: gnss-webhook
        type: webhook
        settings:
          url: $GNSS_ALERT_WEBHOOK
