from django.db.models import QuerySet
from rest_framework import generics, serializers

from labsite.accounts.models import Notice, User
from measurements.rest import user_of


class UserSerializer(serializers.ModelSerializer[User]):
    class Meta:
        model = User
        fields = ["username", "name", "role"]


class MeView(generics.RetrieveAPIView[User]):
    """The account that the token belongs to."""

    serializer_class = UserSerializer

    def get_object(self) -> User:
        return user_of(self.request)


class NoticeSerializer(serializers.ModelSerializer[Notice]):
    class Meta:
        model = Notice
        fields = ["id", "subject", "text", "path", "read", "created_at"]


class NoticeList(generics.ListAPIView[Notice]):
    """What the lab has told you, newest first."""

    queryset = Notice.objects.none()
    serializer_class = NoticeSerializer

    def get_queryset(self) -> QuerySet[Notice]:
        return user_of(self.request).notices.all()
